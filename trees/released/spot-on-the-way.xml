<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="spot-on-the-way">
  <BehaviorTree ID="spot-on-the-way" _description="Look over the source, and recognise an object in that view on the way to look over the destination.">
    <Sequence>
      <CameraGivesDepth/>
      <StartWorkspace workspace="{workspace}"/>
      <ChooseOverview place="{place}" viewpoint="{viewpoint}"/>
      <PlanView workspace="{workspace}" viewpoint="{viewpoint}" path="{path}"/>
      <Parallel>
        <MoveArm path="{path}"/>
        <PrepareRecognition workspace="{workspace}"/>
      </Parallel>
      <TakeFrame frame="{frame}"/>
      <ChooseOverview place="{destination}" viewpoint="{viewpoint}"/>
      <PlanView workspace="{workspace}" viewpoint="{viewpoint}" path="{path}"/>
      <Parallel name="model it on the way to the destination">
        <MoveArm path="{path}"/>
        <Sequence>
          <MeasureFrame frame="{frame}" view="{view}"/>
          <RegisterView workspace="{workspace}" view="{view}"/>
          <ExtractPlanes workspace="{workspace}"/>
          <ForceSuccess>
            <SubTree ID="identify" _autoremap="true" _onSuccess="found := true" _onFailure="found := false"/>
          </ForceSuccess>
        </Sequence>
      </Parallel>
      <KeepFrame workspace="{workspace}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="spot-on-the-way">
      <input_port name="object" type="std::string">library names, separated by ;</input_port>
      <input_port name="place" type="std::string" default="">the place to search</input_port>
      <input_port name="destination" type="std::string" default="tray">the place that the object will go to</input_port>
      <output_port name="workspace">with the destination's frame kept for CatchUp</output_port>
      <output_port name="found" type="bool"/>
      <output_port name="target">if it was found</output_port>
    </SubTree>
  </TreeNodesModel>
</root>
