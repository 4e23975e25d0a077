"""ROS 2, through a bridge process. The scripts in `nodes` run under the user's ROS Python."""
