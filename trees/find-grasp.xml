<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="find-grasp">
  <BehaviorTree ID="find-grasp" _description="Look around the target until a grasp is safe and within reach.">
    <Sequence>
      <Script code="seen_all := false; scans := 0; needed := false"/>
      <RetryOn name="look until a grasp is safe" num_attempts="6" codes="no_access;no_path">
        <Sequence>
          <Fail _skipIf="!seen_all" code="no_access" message="no way is free, and no further view would help"/>
          <ForceSuccess>
            <Fallback>
              <SubTree ID="scan-on-the-way" workspace="{workspace}" target="{target}" _skipIf="scans > 0"/>
              <SubTree ID="scan-locality" workspace="{workspace}" target="{target}" needed="{needed}"
                       _onFailure="seen_all := true"/>
            </Fallback>
          </ForceSuccess>
          <Fail _skipIf="!seen_all || scans &lt; 2" code="no_access"
                message="no way is free, and no further view would help"/>
          <Script code="scans += 1; needed := scans > 1; choosy := !needed &amp;&amp; !seen_all"/>
          <CatchUp workspace="{workspace}"/>
          <UpdateTarget workspace="{workspace}" target="{target}"/>
          <BuildOctree workspace="{workspace}" focus="{target}"/>
          <TryEachItem name="straight in and out, or else by a detour" items="false;true" item="{detours}">
            <SubTree ID="choose-grasp" workspace="{workspace}" target="{target}" detours="{detours}" choosy="{choosy}"
                     grasp="{grasp}" transit="{transit}" insertion="{insertion}"/>
          </TryEachItem>
        </Sequence>
      </RetryOn>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="find-grasp">
      <inout_port name="workspace"/>
      <inout_port name="target"/>
      <output_port name="grasp"/>
      <output_port name="transit"/>
      <output_port name="insertion"/>
    </SubTree>
  </TreeNodesModel>
</root>
