<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="find-at-spot">
  <BehaviorTree ID="find-at-spot" _description="Look from all sides, and recognise the object if it is named, or else model the nearest thing.">
    <IfThenElse name="by name, or by position">
      <IsNamed object="{object}"/>
      <Sequence name="from the library">
        <SubTree ID="look-from-all-sides" spot="{near}"/>
        <SubTree ID="recognise-object" object="{object}" target="{target}"/>
      </Sequence>
      <Sequence name="whatever is nearest">
        <ForgetObjects/>
        <LocateObject near="{near}" within="0.3" place="" spot="{near}"/>
        <SpotOnMap location="{location}" spot="{near}" on_map="{spot}"/>
        <CheckReach spot="{near}"/>
        <SubTree ID="look-from-all-sides" spot="{near}"/>
        <ModelObject spot="{near}" target="{target}"/>
      </Sequence>
    </IfThenElse>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="find-at-spot">
      <input_port name="object" type="std::string" default="">a library name, or nothing</input_port>
      <input_port name="location"/>
      <inout_port name="near">in the frame of the arm's base</inout_port>
      <inout_port name="spot">the same on the map</inout_port>
      <output_port name="target"/>
    </SubTree>
  </TreeNodesModel>
</root>
