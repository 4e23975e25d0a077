<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="grasp-in-heap">
  <BehaviorTree ID="grasp-in-heap" _description="Find a grasp of a part: at its highest point, else anywhere along its axis, else from any side.">
    <Sequence>
      <BuildOctree workspace="{workspace}" focus="{target}"/>
      <FindLegalGrasps target="{target}" legal="{legal}"/>
      <TryEachItem name="next strategy" items="{strategies}" item="{strategy}">
        <Sequence>
          <RankByClearance workspace="{workspace}" target="{target}" legal="{legal}" strategy="{strategy}"
                           directions="{directions}"/>
          <TryEachItem name="next access direction" items="{directions}" item="{direction}">
            <Sequence>
              <TestObjectVisibility _skipIf="!uncovered" workspace="{workspace}" target="{target}"
                                    direction="{direction}" snug="true"/>
              <TestGripperVisibility workspace="{workspace}" target="{target}" direction="{direction}" grasps="{grasps}"/>
              <PlanPick workspace="{workspace}" target="{target}" grasps="{grasps}"
                        grasp="{grasp}" transit="{transit}" insertion="{insertion}"/>
            </Sequence>
          </TryEachItem>
        </Sequence>
      </TryEachItem>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="grasp-in-heap">
      <inout_port name="workspace"/>
      <input_port name="target"/>
      <input_port name="strategies" type="std::string" default="highest;planar;spatial"/>
      <input_port name="uncovered" type="bool" default="true">take it only if nothing lies on it</input_port>
      <output_port name="grasp"/>
      <output_port name="transit"/>
      <output_port name="insertion"/>
    </SubTree>
  </TreeNodesModel>
</root>
