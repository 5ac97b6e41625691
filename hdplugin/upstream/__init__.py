"""Corrections of a river model's inputs, on plain arrays. The coupled step imports none of this."""
