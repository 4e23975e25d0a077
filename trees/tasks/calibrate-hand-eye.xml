<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="calibrate-hand-eye">
  <BehaviorTree ID="calibrate-hand-eye" _description="Look at a chessboard from many sides, and write a cell file with the camera's measured mount.">
    <Sequence name="calibrate the wrist camera">
      <CheckNewFile name="check the file's name" file="{out}"/>
      <CheckSpot name="check the board's position" near="{near}" place=""/>
      <SubTree ID="survey-places" name="survey the table"/>
      <ChooseBoardViews name="choose views from many sides" spot="{near}" viewpoints="{viewpoints}"/>
      <ForEachItem name="each view" items="{viewpoints}" item="{viewpoint}">
        <ForceSuccess name="unless it is out of reach, or misses the board">
          <Sequence>
            <PlanView viewpoint="{viewpoint}" path="{path}"/>
            <SubTree ID="move-freely" name="move the camera" path="{path}"/>
            <Sleep name="let the arm settle" msec="300"/>
            <SubTree ID="take-snapshot" glance="false" view="{view}"/>
            <SightBoard view="{view}" board="{board}" sightings="{sightings}"/>
          </Sequence>
        </ForceSuccess>
      </ForEachItem>
      <SubTree ID="return-home" name="go home"/>
      <SolveHandEye name="solve for the mount" sightings="{sightings}" result="{result}"/>
      <SaveMount name="write the cell file" result="{result}" file="{out}" summary="{summary}"/>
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
