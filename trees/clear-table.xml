<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="clear-table">
  <BehaviorTree ID="clear-table" _description="Move every library object from the table to the tray, the tallest first.">
    <RepeatUntil name="until none is left" codes="not_found">
      <SubTree ID="fetch" object="{objects}"/>
    </RepeatUntil>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="clear-table">
      <input_port name="objects" type="std::string" default="">library names, separated by ;. Empty means all</input_port>
      <MetadataFields><Metadata runnable="true"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
