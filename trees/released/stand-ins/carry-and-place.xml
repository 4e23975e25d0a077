<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="carry-and-place">
  <BehaviorTree ID="carry-and-place" _description="Calls a user's own deliver, as earlier releases did.">
    <Sequence>
      <LiftOut path="{removal}"/>
      <Script code="_lay_down := attitude == 'lying'"/>
      <SubTree ID="own-deliver" workspace="{@_workspace}" to="{place_chosen}" lay_down="{_lay_down}" draw_out="false" _autoremap="true"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="carry-and-place">
      <MetadataFields><Metadata if_replaced="deliver"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
