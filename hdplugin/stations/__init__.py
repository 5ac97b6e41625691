"""Series and positions of stations, as agencies and people write them. Gauges and lists of mouths both use this."""
