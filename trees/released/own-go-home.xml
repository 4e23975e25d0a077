<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="own-go-home">
  <BehaviorTree ID="own-go-home" _description="Gives a user's own go-home the keys that it had, whichever ports it declares.">
    <SubTree ID="go-home" _autoremap="true"/>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="own-go-home">
      <inout_port name="workspace"/>
    </SubTree>
  </TreeNodesModel>
</root>
