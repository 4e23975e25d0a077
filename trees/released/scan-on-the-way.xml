<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="scan-on-the-way">
  <BehaviorTree ID="scan-on-the-way" _description="As scan-locality, but model the view while moving on towards a grasp that already seems safe.">
    <Sequence>
      <CameraGivesDepth/>
      <RankAccessDirections target="{target}" directions="{directions}"/>
      <ScanLocalitySphere workspace="{workspace}" target="{target}" directions="{directions}"
                          viewpoints="{viewpoints}"/>
      <TryEachItem name="best viewpoint in reach" items="{viewpoints}" item="{viewpoint}" code_if_empty="no_view">
        <PlanView workspace="{workspace}" viewpoint="{viewpoint}" path="{path}"/>
      </TryEachItem>
      <Script code="likely := false"/>
      <Parallel name="go there, and think ahead">
        <MoveArm path="{path}"/>
        <Sequence>
          <CatchUp workspace="{workspace}"/>
          <ForceSuccess>
            <SubTree ID="choose-grasp" name="a likely grasp" workspace="{workspace}" target="{target}" after="{path}"
                     hopeful="true" choosy="true" grasp="{grasp}" transit="{transit}" _onSuccess="likely := true"/>
          </ForceSuccess>
        </Sequence>
      </Parallel>
      <TakeFrame frame="{frame}"/>
      <Parallel name="model it on the way to the stand-off">
        <MoveArm path="{transit}" _skipIf="!likely"/>
        <OpenGripper grasp="{grasp}" _skipIf="!likely"/>
        <Sequence>
          <MeasureFrame frame="{frame}" view="{view}"/>
          <RegisterView workspace="{workspace}" view="{view}"/>
          <ExtractPlanes workspace="{workspace}"/>
          <SubTree ID="recognise-again" workspace="{workspace}" target="{target}"/>
        </Sequence>
      </Parallel>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="scan-on-the-way">
      <inout_port name="workspace"/>
      <inout_port name="target"/>
    </SubTree>
  </TreeNodesModel>
</root>
