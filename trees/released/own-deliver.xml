<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="own-deliver">
  <BehaviorTree ID="own-deliver" _description="Gives a user's own deliver the keys that it had, whichever ports it declares.">
    <SubTree ID="deliver" _autoremap="true"/>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="own-deliver">
      <inout_port name="workspace"/>
      <input_port name="grasp"/>
      <input_port name="to"/>
      <input_port name="lay_down"/>
      <input_port name="draw_out"/>
    </SubTree>
  </TreeNodesModel>
</root>
