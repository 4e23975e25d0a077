<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="return-home">
  <BehaviorTree ID="return-home" _description="Calls a user's own go-home, as earlier releases did.">
    <SubTree ID="own-go-home" workspace="{@_workspace}"/>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="return-home">
      <MetadataFields><Metadata if_replaced="go-home"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
