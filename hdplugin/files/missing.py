"""Numbers that stand for a missing value, whether or not a file declares them."""

FILL_ABOVE = 1e19  # no river is this large; undeclared fill values such as 1e20 and 9.97e36 are
HD_MISSING = -9999.0
MISSING_CODES = (HD_MISSING, -999.0)  # missing in any discharge, declared or not
# Missing too, with a warning, in a quantity that cannot mean them.
CUSTOMARY_CODES = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999.9, -9999.99, -32767, -32768, -99999)
