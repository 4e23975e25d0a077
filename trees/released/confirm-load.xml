<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="confirm-load">
  <BehaviorTree ID="confirm-load" _description="Succeed if the gripper still holds its load; else go home and fail.">
    <TryCatch>
      <CheckGrasp workspace="{workspace}"/>
      <SubTree ID="go-home" workspace="{workspace}"/>
    </TryCatch>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="confirm-load">
      <input_port name="workspace"/>
    </SubTree>
  </TreeNodesModel>
</root>
