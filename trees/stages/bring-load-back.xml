<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="bring-load-back">
  <BehaviorTree ID="bring-load-back" _description="Drive back to where a load came from, and set it down there.">
    <Sequence>
      <RememberPick/>
      <MoveWorkspace location="{location}"/>
      <TrustPlaces/>
      <SubTree ID="stow-arm"/>
      <CheckGrasp/>
      <SubTree ID="drive-to-spot" location="{location}" spot="{spot}"/>
      <SubTree ID="survey-places"/>
      <SubTree ID="put-load-down" grasp="{grasp}" spare=""/>
      <SubTree ID="stow-arm"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="bring-load-back">
      <inout_port name="location"/>
      <input_port name="spot">on the map</input_port>
      <input_port name="grasp"/>
    </SubTree>
  </TreeNodesModel>
</root>
