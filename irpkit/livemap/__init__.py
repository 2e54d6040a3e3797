"""The live map, as far as it needs no notebook: its data, its edits, its JavaScript and its page."""
