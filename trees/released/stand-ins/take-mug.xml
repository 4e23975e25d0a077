<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="take-mug">
  <BehaviorTree ID="take-mug" _description="Take a mug from a moving hand, and set it on the tray.">
    <Sequence>
      <CheckRequest objects="{object}" places="handover"/>
      <CheckRequest places="{destination}"/>
      <RetryOn name="until it is held" num_attempts="8" codes="target_lost;grasp_lost;no_path;timeout">
        <Sequence>
          <StartWorkspace unseen="false" workspace="{workspace}"/>
          <RetryOn name="until it is held out" num_attempts="{patience}" codes="not_found;target_lost;camera_lost">
            <Sequence>
              <SearchContour object="{object}" place="handover" track="{track}"/>
              <TrackContour track="{track}" place="handover"/>
            </Sequence>
          </RetryOn>
          <ChooseOfferedGrasp workspace="{workspace}" track="{track}" grasp="{grasp}" target="{target}"/>
          <TryCatch>
            <Sequence>
              <Parallel name="approach">
                <ReachTracking workspace="{workspace}" track="{track}" target="{target}" grasp="{grasp}" place="handover"/>
                <OpenGripper grasp="{grasp}"/>
              </Parallel>
              <GraspObject workspace="{workspace}" target="{target}" grasp="{grasp}"/>
              <CheckGrasp workspace="{workspace}"/>
            </Sequence>
            <Sequence name="back off">
              <ReleaseObject workspace="{workspace}" grasp="{grasp}"/>
              <StartWorkspace unseen="false" workspace="{workspace}"/>
              <ForceSuccess>
                <SubTree ID="retreat" workspace="{workspace}"/>
              </ForceSuccess>
              <SubTree ID="go-home" workspace="{workspace}"/>
            </Sequence>
          </TryCatch>
        </Sequence>
      </RetryOn>
      <Sleep name="let them let go" msec="600"/>
      <PlanRetreat workspace="{workspace}" grasp="{grasp}" path="{removal}"/>
      <MoveArm name="draw it away" path="{removal}"/>
      <StandUpright workspace="{workspace}" grasp="{grasp}"/>
      <SubTree ID="deliver" workspace="{workspace}" grasp="{grasp}" to="{destination}" upright="true"/>
      <SubTree ID="go-home" workspace="{workspace}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="take-mug">
      <MetadataFields><Metadata if_replaced="capture;confirm-load;retreat"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
