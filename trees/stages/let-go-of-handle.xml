<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="let-go-of-handle">
  <BehaviorTree ID="let-go-of-handle" _description="Open the fingers a little, and draw them straight off a handle.">
    <Sequence>
      <OpenGripper grasp="{grasp}"/>
      <SubTree ID="withdraw-gripper"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="let-go-of-handle">
      <input_port name="grasp"/>
    </SubTree>
  </TreeNodesModel>
</root>
