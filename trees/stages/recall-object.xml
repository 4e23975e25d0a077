<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="recall-object">
  <BehaviorTree ID="recall-object" _description="Give a library object that is known; else look for it where it last was, or in the cell's default place.">
    <RecoverOn name="find it" codes="not_found">
      <RecallObject object="{object}" target="{target}" place="{place}"/>
      <SubTree ID="which-objects" name="look for it" objects="{object}" place="{place}"/>
    </RecoverOn>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="recall-object">
      <input_port name="object" type="std::string">its library name</input_port>
      <output_port name="target"/>
    </SubTree>
  </TreeNodesModel>
</root>
