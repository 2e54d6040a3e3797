"""The version, which the package's metadata, stored runs and bundles all take from here."""

__version__ = "0.4.0"
