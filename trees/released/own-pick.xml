<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="own-pick">
  <BehaviorTree ID="own-pick" _description="Gives a user's own pick the keys that it had, whichever ports it declares.">
    <SubTree ID="pick" _autoremap="true"/>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="own-pick">
      <inout_port name="workspace"/>
      <input_port name="target"/>
      <input_port name="grasp"/>
      <input_port name="transit"/>
      <input_port name="insertion"/>
      <input_port name="draw_out"/>
    </SubTree>
  </TreeNodesModel>
</root>
