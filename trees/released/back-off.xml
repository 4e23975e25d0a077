<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="back-off">
  <BehaviorTree ID="back-off" _description="Give up a reach: move straight back, and go home.">
    <Sequence>
      <SubTree ID="retreat" workspace="{workspace}"/>
      <SubTree ID="go-home" workspace="{workspace}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="back-off">
      <input_port name="workspace"/>
    </SubTree>
  </TreeNodesModel>
</root>
