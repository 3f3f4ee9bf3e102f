"""Delimited text: `layout` finds the table, `heading` names it, `body` parses it."""
