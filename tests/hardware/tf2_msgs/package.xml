<?xml version="1.0"?>
<package format="3">
  <name>tf2_msgs</name>
  <version>0.0.0</version>
  <description>For tests: the fields of the message type that bt-grasp uses. The real package has no wheel.</description>
  <maintainer email="nobody@example.invalid">bt-grasp</maintainer>
  <license>none</license>
  <buildtool_depend>ament_cmake</buildtool_depend>
  <member_of_group>rosidl_interface_packages</member_of_group>
  <export><build_type>ament_cmake</build_type></export>
</package>
