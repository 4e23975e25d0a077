<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="make-safe">
  <BehaviorTree ID="make-safe" _description="After a failed attempt: remember what failed, put a load back, and get the gripper clear.">
    <Sequence>
      <RememberPick target="{target}" grasp="{grasp}"/>
      <Fallback name="empty the gripper">
        <HasNoLoad/>
        <SubTree ID="put-load-down" target="{target}" grasp="{grasp}" removal="{removal}" followed="{followed}"/>
      </Fallback>
      <Fallback name="get clear">
        <CheckInTheOpen/>
        <Sequence name="open the fingers, and withdraw">
          <OpenGripper grasp="{grasp}"/>
          <SubTree ID="withdraw-gripper" way_in="{insertion}"/>
        </Sequence>
      </Fallback>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="make-safe">
      <input_port name="target" default=""/>
      <input_port name="grasp"/>
      <input_port name="insertion" default=""/>
      <input_port name="removal" default=""/>
      <input_port name="followed" default=""/>
    </SubTree>
  </TreeNodesModel>
</root>
