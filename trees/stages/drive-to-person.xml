<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="drive-to-person">
  <BehaviorTree ID="drive-to-person" _description="Drive to within sight of a spot, find the person near it by the laser, and drive up to them.">
    <Sequence>
      <SubTree ID="drive-to-spot" name="drive to within sight" location="{location}" spot="{near}" short_by="1.0"/>
      <RecoverOn name="until they are found" codes="not_found" number_of_retries="1">
        <FindPerson name="find the person by the laser" location="{location}" near="{near}" spot="{person}"/>
        <SubTree ID="drive-to-spot" name="look from nearer" location="{location}" spot="{near}" short_by="0.45"/>
      </RecoverOn>
      <SubTree ID="drive-to-spot" name="drive up to them" location="{location}" spot="{person}" short_by="0.45"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="drive-to-person">
      <inout_port name="location"/>
      <input_port name="near">about where the person is, on the map</input_port>
      <output_port name="person">where they were found</output_port>
    </SubTree>
  </TreeNodesModel>
</root>
