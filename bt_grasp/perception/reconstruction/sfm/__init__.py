"""Structure from motion: camera poses and depth from the images of one moving camera (Yamazaki et al. 2010)."""
