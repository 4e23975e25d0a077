<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="put-back">
  <BehaviorTree ID="put-back" _description="Return what was taken out of a cupboard, the last first. What cannot go back stays aside.">
    <Fallback>
      <HasNothingTakenOut/>
      <Sequence name="put it all back">
        <ListTakenOut wanted="{wanted}" items="{items}"/>
        <ForEachItem name="each object" items="{items}" item="{item}">
          <ForceSuccess name="unless there is no way">
            <SubTree ID="return-an-object" item="{item}"/>
          </ForceSuccess>
        </ForEachItem>
      </Sequence>
    </Fallback>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="put-back">
      <input_port name="wanted" type="bool" default="true">false leaves it all aside</input_port>
      <MetadataFields><Metadata group="Picking and placing"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
