<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="survey-cell">
  <BehaviorTree ID="survey-cell" _description="Look all round the front, and propose the table, places and bounds. `bt-grasp survey` also saves them.">
    <Sequence name="survey the cell">
      <ChooseViewsOfCell name="choose views all round" viewpoints="{viewpoints}"/>
      <ForEachItem name="each view" items="{viewpoints}" item="{viewpoint}">
        <ForceSuccess name="unless it is out of reach">
          <SubTree ID="take-view" viewpoint="{viewpoint}"/>
        </ForceSuccess>
      </ForEachItem>
      <SubTree ID="return-home" name="go home"/>
      <ProposePlaces name="find the table and its places" proposal="{proposal}" summary="{summary}"/>
    </Sequence>
  </BehaviorTree>
  <TreeNodesModel>
    <SubTree ID="survey-cell">
      <MetadataFields><Metadata runnable="true" delivers=""/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
