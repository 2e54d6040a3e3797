"""Methods that must deliver before they see the demand."""
