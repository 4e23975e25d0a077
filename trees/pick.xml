<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="pick">
  <BehaviorTree ID="pick" _description="Scan around the target, grasp it and draw it out. An empty gripper backs off, and fails.">
    <Sequence>
      <TryCatch>
        <RetryOn name="look until a grasp is safe" num_attempts="6" codes="no_access;no_path">
          <Sequence>
            <ForceSuccess>
              <SubTree ID="scan-locality" workspace="{workspace}" target="{target}"/>
            </ForceSuccess>
            <UpdateTarget workspace="{workspace}" target="{target}"/>
            <BuildOctree workspace="{workspace}" focus="{target}"/>
            <SubTree ID="choose-grasp" workspace="{workspace}" target="{target}"
                     grasp="{grasp}" transit="{transit}" insertion="{insertion}"/>
          </Sequence>
        </RetryOn>
        <SubTree ID="go-home" workspace="{workspace}"/>
      </TryCatch>
      <Parallel name="approach">
        <MoveArm path="{transit}"/>
        <OpenGripper grasp="{grasp}"/>
      </Parallel>
      <TryCatch>
        <MoveGuarded name="reach in" path="{insertion}"/>
        <Sequence name="back off">
          <SubTree ID="retreat" workspace="{workspace}"/>
          <SubTree ID="go-home" workspace="{workspace}"/>
        </Sequence>
      </TryCatch>
      <GraspObject workspace="{workspace}" target="{target}" grasp="{grasp}"/>
      <TryCatch>
        <CheckGrasp workspace="{workspace}"/>
        <Sequence name="let go and back off">
          <ReleaseObject workspace="{workspace}" grasp="{grasp}"/>
          <SubTree ID="retreat" workspace="{workspace}"/>
          <SubTree ID="go-home" workspace="{workspace}"/>
        </Sequence>
      </TryCatch>
      <SubTree ID="retreat" workspace="{workspace}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="pick">
      <inout_port name="workspace"/>
      <inout_port name="target"/>
      <output_port name="grasp"/>
    </SubTree>
  </TreeNodesModel>
</root>
