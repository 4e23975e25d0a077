<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="survey">
  <BehaviorTree ID="survey" _description="Start a workspace model, and look over the destination and the source.">
    <Sequence>
      <StartWorkspace workspace="{workspace}"/>
      <Script code="there := false"/>
      <Fallback name="the destination first" _skipIf="destination == ''">
        <Sequence name="model it on the way to the source" _skipIf="crowded" _onSuccess="there := true">
          <CameraGivesDepth/>
          <ChooseOverview place="{destination}" viewpoint="{viewpoint}"/>
          <PlanView workspace="{workspace}" viewpoint="{viewpoint}" path="{path}"/>
          <Parallel>
            <MoveArm path="{path}"/>
            <PrepareRecognition workspace="{workspace}"/>
          </Parallel>
          <TakeFrame frame="{frame}"/>
          <ChooseOverview place="{place}" viewpoint="{viewpoint}"/>
          <PlanView workspace="{workspace}" viewpoint="{viewpoint}" path="{path}"/>
          <Parallel>
            <MoveArm path="{path}"/>
            <Sequence>
              <MeasureFrame frame="{frame}" view="{view}"/>
              <RegisterView workspace="{workspace}" view="{view}"/>
              <ExtractPlanes workspace="{workspace}"/>
              <BuildOctree workspace="{workspace}"/>
              <PrepareRecognition workspace="{workspace}"/>
            </Sequence>
          </Parallel>
        </Sequence>
        <Sequence name="model it at rest">
          <ChooseOverview place="{destination}" viewpoint="{viewpoint}"/>
          <SubTree ID="look" name="look at the destination" workspace="{workspace}" viewpoint="{viewpoint}"/>
          <BuildOctree workspace="{workspace}"/>
          <ForceSuccess _skipIf="!crowded">
            <Sequence>
              <ChooseOverview place="{destination}" far="true" viewpoint="{viewpoint}"/>
              <SubTree ID="look" name="look behind what stands there" workspace="{workspace}" viewpoint="{viewpoint}"/>
            </Sequence>
          </ForceSuccess>
        </Sequence>
      </Fallback>
      <ChooseOverview place="{place}" viewpoint="{viewpoint}"/>
      <SubTree ID="look" name="look over the source" workspace="{workspace}" viewpoint="{viewpoint}" there="{there}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="survey">
      <input_port name="place" type="std::string" default="">the place to search</input_port>
      <input_port name="destination" type="std::string" default="tray">the place that the object will go to; empty for none</input_port>
      <input_port name="crowded" type="bool" default="false">things stand at the destination, so look twice</input_port>
      <output_port name="workspace"/>
    </SubTree>
  </TreeNodesModel>
</root>
