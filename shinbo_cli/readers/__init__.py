"""File → Recording. `loading` is the way in; `formats` is the table of readers."""
