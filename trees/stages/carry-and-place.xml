<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="carry-and-place">
  <BehaviorTree ID="carry-and-place" _description="Lift the load out, carry it with the camera watching, lower it until it touches, and let go.">
    <Sequence>
      <LiftOut path="{removal}"/>
      <TightenGrip/>
      <SubTree ID="carry-and-release" site="" turn="" _autoremap="true"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="carry-and-place">
      <input_port name="grasp"/>
      <input_port name="removal"/>
      <inout_port name="place_chosen"/>
      <inout_port name="placement"/>
      <inout_port name="carry"/>
      <inout_port name="lowering"/>
      <input_port name="to" default="tray">places in order of preference, separated by ;</input_port>
      <input_port name="upright" type="bool" default="false">keep the load from tilting</input_port>
      <input_port name="packing" type="std::string" default="middle">middle, apart, rows or corner</input_port>
      <input_port name="attitude" type="std::string" default="unchanged">or standing, or lying</input_port>
    </SubTree>
  </TreeNodesModel>
</root>
