"""Scripts for the ROS Python. They need only rclpy and the standard message packages."""
