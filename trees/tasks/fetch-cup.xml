<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="fetch-cup">
  <BehaviorTree ID="fetch-cup" _description="Find the cup on the table and set it upright on the tray.">
    <SubTree ID="fetch" object="cup" upright="true"/>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="fetch-cup">
      <MetadataFields><Metadata runnable="true" delivers="cup"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
