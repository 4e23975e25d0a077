<?xml version="1.0"?>
<!-- The UR5e's dimensions, with each link as the capsules that MuJoCo Menagerie's model has. Limits are the cell file's.
     The shoulder's lower end is given to the base, since no moving link may come within the clearance of the table. -->
<robot name="ur5e">
  <link name="world"/>
  <link name="base">
    <collision><origin xyz="0 0 0.035"/><geometry><cylinder radius="0.065" length="0.07"/></geometry></collision>
  </link>
  <joint name="base_joint" type="fixed">
    <parent link="world"/><child link="base"/>
    <origin xyz="0 0 0" rpy="0 0 -3.141593"/>
  </joint>
  <link name="shoulder_link">
    <collision><origin xyz="0 0 -0.04" rpy="0 0 0"/><geometry><cylinder radius="0.06" length="0.12"/></geometry></collision>
    <collision><origin xyz="0 0 0.02"/><geometry><sphere radius="0.06"/></geometry></collision>
  </link>
  <joint name="shoulder_pan_joint" type="revolute">
    <parent link="base"/><child link="shoulder_link"/>
    <origin xyz="0 0 0.163" rpy="0 0 0"/><axis xyz="0 0 1"/>
  </joint>
  <link name="upper_arm_link">
    <collision><origin xyz="0 -0.04 0" rpy="1.570796 0 0"/><geometry><cylinder radius="0.06" length="0.12"/></geometry></collision>
    <collision><origin xyz="0 0.02 0"/><geometry><sphere radius="0.06"/></geometry></collision>
    <collision><origin xyz="0 -0.1 0"/><geometry><sphere radius="0.06"/></geometry></collision>
    <collision><origin xyz="0 0 0.2" rpy="0 0 0"/><geometry><cylinder radius="0.05" length="0.4"/></geometry></collision>
    <collision><origin xyz="0 0 0"/><geometry><sphere radius="0.05"/></geometry></collision>
    <collision><origin xyz="0 0 0.4"/><geometry><sphere radius="0.05"/></geometry></collision>
  </link>
  <joint name="shoulder_lift_joint" type="revolute">
    <parent link="shoulder_link"/><child link="upper_arm_link"/>
    <origin xyz="0 0.138 0" rpy="0 1.570796 0"/><axis xyz="0 1 0"/>
  </joint>
  <link name="forearm_link">
    <collision><origin xyz="0 0.08 0" rpy="1.570796 0 0"/><geometry><cylinder radius="0.055" length="0.12"/></geometry></collision>
    <collision><origin xyz="0 0.14 0"/><geometry><sphere radius="0.055"/></geometry></collision>
    <collision><origin xyz="0 0.02 0"/><geometry><sphere radius="0.055"/></geometry></collision>
    <collision><origin xyz="0 0 0.2" rpy="0 0 0"/><geometry><cylinder radius="0.038" length="0.38"/></geometry></collision>
    <collision><origin xyz="0 0 0.01"/><geometry><sphere radius="0.038"/></geometry></collision>
    <collision><origin xyz="0 0 0.39"/><geometry><sphere radius="0.038"/></geometry></collision>
  </link>
  <joint name="elbow_joint" type="revolute">
    <parent link="upper_arm_link"/><child link="forearm_link"/>
    <origin xyz="0 -0.131 0.425" rpy="0 0 0"/><axis xyz="0 1 0"/>
  </joint>
  <link name="wrist_1_link">
    <collision><origin xyz="0 0.05 0" rpy="1.570796 0 0"/><geometry><cylinder radius="0.04" length="0.14"/></geometry></collision>
    <collision><origin xyz="0 0.12 0"/><geometry><sphere radius="0.04"/></geometry></collision>
    <collision><origin xyz="0 -0.02 0"/><geometry><sphere radius="0.04"/></geometry></collision>
  </link>
  <joint name="wrist_1_joint" type="revolute">
    <parent link="forearm_link"/><child link="wrist_1_link"/>
    <origin xyz="0 0 0.392" rpy="0 1.570796 0"/><axis xyz="0 1 0"/>
  </joint>
  <link name="wrist_2_link">
    <collision><origin xyz="0 0 0.04" rpy="0 0 0"/><geometry><cylinder radius="0.04" length="0.12"/></geometry></collision>
    <collision><origin xyz="0 0 -0.02"/><geometry><sphere radius="0.04"/></geometry></collision>
    <collision><origin xyz="0 0 0.1"/><geometry><sphere radius="0.04"/></geometry></collision>
    <collision><origin xyz="0 0.02 0.1" rpy="1.570796 0 0"/><geometry><cylinder radius="0.04" length="0.08"/></geometry></collision>
    <collision><origin xyz="0 0.06 0.1"/><geometry><sphere radius="0.04"/></geometry></collision>
    <collision><origin xyz="0 -0.02 0.1"/><geometry><sphere radius="0.04"/></geometry></collision>
  </link>
  <joint name="wrist_2_joint" type="revolute">
    <parent link="wrist_1_link"/><child link="wrist_2_link"/>
    <origin xyz="0 0.127 0" rpy="0 0 0"/><axis xyz="0 0 1"/>
  </joint>
  <link name="wrist_3_link">
    <collision><origin xyz="0 0.08 0" rpy="1.570796 0 0"/><geometry><cylinder radius="0.04" length="0.04"/></geometry></collision>
  </link>
  <joint name="wrist_3_joint" type="revolute">
    <parent link="wrist_2_link"/><child link="wrist_3_link"/>
    <origin xyz="0 0 0.1" rpy="0 0 0"/><axis xyz="0 1 0"/>
  </joint>
  <link name="tool"/>
  <joint name="tool_joint" type="fixed">
    <parent link="wrist_3_link"/><child link="tool"/>
    <origin xyz="0 0.107 0" rpy="-1.570796 0 0"/>
  </joint>
</robot>
