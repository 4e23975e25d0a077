<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="get-within-reach">
  <BehaviorTree ID="get-within-reach" _description="Drive to a spot on the map unless the arm can already work there, and look over it.">
    <Sequence>
      <MoveWorkspace location="{location}"/>
      <SpotFromBase location="{location}" on_map="{spot}" spot="{near}"/>
      <Fallback name="stay, or else drive">
        <CheckReach spot="{near}"/>
        <Sequence name="drive there">
          <SubTree ID="stow-arm"/>
          <SubTree ID="drive-to-spot" location="{location}" spot="{spot}"/>
          <SpotFromBase location="{location}" on_map="{spot}" spot="{near}"/>
        </Sequence>
      </Fallback>
      <SubTree ID="survey-places"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="get-within-reach">
      <inout_port name="location"/>
      <input_port name="spot">on the map</input_port>
      <output_port name="near">the spot, in the frame of the arm's base</output_port>
    </SubTree>
  </TreeNodesModel>
</root>
