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
      <input_port name="board" type="std::string" default="9x6:0.025">its inner corners, and a square's side in metres</input_port>
      <input_port name="near" type="std::string" default="0.5,0,0">where its middle lies</input_port>
      <input_port name="out" type="std::string" default="calibrated-cell.toml">the cell file to write; it extends this one</input_port>
      <MetadataFields><Metadata runnable="true" delivers="" scene="chessboard"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
