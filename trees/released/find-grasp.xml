<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="find-grasp">
  <BehaviorTree ID="find-grasp" _description="Look around the target until a grasp is safe and within reach.">
    <Sequence>
      <Script code="seen_all := false; _scans := 0; _needed := false"/>
      <RetryOn name="look until a grasp is safe" num_attempts="6" codes="no_access;no_path">
        <Sequence>
          <Fail _skipIf="!seen_all" code="no_access" message="no way is free, and no further view would help"/>
          <ForceSuccess>
            <Fallback>
              <SubTree ID="scan-on-the-way" workspace="{workspace}" target="{target}" _skipIf="_scans > 0"/>
              <SubTree ID="scan-locality" workspace="{workspace}" target="{target}" needed="{_needed}"
                       _onFailure="seen_all := true"/>
            </Fallback>
          </ForceSuccess>
          <Fail _skipIf="!seen_all || _scans &lt; 2" code="no_access"
                message="no way is free, and no further view would help"/>
          <Script code="_scans += 1; _needed := _scans > 1; _choosy := !_needed &amp;&amp; !seen_all"/>
          <CatchUp workspace="{workspace}"/>
          <UpdateTarget workspace="{workspace}" target="{target}"/>
          <BuildOctree workspace="{workspace}" focus="{target}"/>
          <TryEachItem name="straight in and out, by a detour, or up between close neighbours"
                       items="straight;detour;snug" item="{_way}">
            <Sequence>
              <Script code="detours := _way == 'detour'; _snug := _way == 'snug'"/>
              <SubTree ID="choose-grasp" workspace="{workspace}" target="{target}" choosy="{_choosy}"
                       detours="{detours}" snug="{_snug}" vertical="{_snug}" _failureIf="_snug &amp;&amp; _choosy"
                       grasp="{grasp}" transit="{transit}" insertion="{insertion}"/>
            </Sequence>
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
