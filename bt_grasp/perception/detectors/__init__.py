"""Outside detectors: what they report, how it is refined and verified, and the one for printed markers."""
