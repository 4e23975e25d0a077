<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="approach-and-grasp">
  <BehaviorTree ID="approach-and-grasp" _description="Calls a user's own pick, as earlier releases did.">
    <Sequence>
      <SubTree ID="own-pick" workspace="{@_workspace}" draw_out="true" _autoremap="true"/>
      <Fallback name="find the rest of the way out">
        <Sequence name="it is out already">
          <CheckInTheOpen/>
          <PlanNoMotion path="{removal}"/>
        </Sequence>
        <PlanRetreat workspace="{@_workspace}" grasp="{grasp}" path="{removal}"/>
      </Fallback>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="approach-and-grasp">
      <MetadataFields><Metadata if_replaced="pick"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
