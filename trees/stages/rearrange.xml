<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="rearrange">
  <BehaviorTree ID="rearrange" _description="Search for the cheapest pushes and picks that open a way to the target, and make the first of them.">
    <Sequence>
      <FollowTarget target="{target}"/>
      <SubTree ID="model-neighbours" target="{target}"/>
      <FollowTarget target="{target}"/>
      <RetryOn name="until the arm can make a move" num_attempts="3" codes="no_path;place_full">
        <Sequence>
          <PlanRearrangement target="{target}" moves="{moves}"/>
          <SubTree ID="make-a-move" moves="{moves}"/>
        </Sequence>
      </RetryOn>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="rearrange">
      <inout_port name="target"/>
    </SubTree>
  </TreeNodesModel>
</root>
