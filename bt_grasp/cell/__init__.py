"""The cell file, its settings, the guards around every driver, and the doctor."""
