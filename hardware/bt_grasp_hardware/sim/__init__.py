"""The MuJoCo cell. Nothing outside this package can read simulator state."""
