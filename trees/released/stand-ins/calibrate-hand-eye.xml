<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="calibrate-hand-eye">
  <BehaviorTree ID="calibrate-hand-eye" _description="Look at a chessboard from many sides, and write a cell file with the camera's measured mount.">
    <Sequence>
      <CheckNewFile file="{out}"/>
      <CheckSpot near="{near}" place=""/>
      <SubTree ID="survey" destination="" workspace="{workspace}"/>
      <BuildOctree workspace="{workspace}"/>
      <ChooseBoardViews spot="{near}" viewpoints="{viewpoints}"/>
      <Script code="sightings := ''"/>
      <ForEachItem items="{viewpoints}" item="{viewpoint}">
        <ForceSuccess>
          <Sequence>
            <PlanView workspace="{workspace}" viewpoint="{viewpoint}" path="{path}"/>
            <MoveArm path="{path}"/>
            <Sleep name="let the arm settle" msec="300"/>
            <SubTree ID="capture" features="false" view="{view}"/>
            <SightBoard view="{view}" board="{board}" sightings="{sightings}"/>
          </Sequence>
        </ForceSuccess>
      </ForEachItem>
      <SubTree ID="go-home" workspace="{workspace}"/>
      <SolveHandEye sightings="{sightings}" result="{result}"/>
      <SaveMount result="{result}" file="{out}" summary="{summary}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="calibrate-hand-eye">
      <MetadataFields><Metadata if_replaced="capture;look;sidestep;survey"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
