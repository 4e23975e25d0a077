<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="drive-to">
  <BehaviorTree ID="drive-to" _description="Drive to a pose from which the arm can work at a spot on the map, going round what the map lacks.">
    <RetryOn name="until it is there" num_attempts="10" codes="path_blocked;no_path">
      <Sequence>
        <Localise before="{location}" location="{location}"/>
        <ChooseBasePose location="{location}" spot="{spot}" short_by="{short_by}" elsewhere="{elsewhere}" poses="{poses}"/>
        <TryCatch>
          <TryEachItem name="a pose with a way to it" items="{poses}" item="{goal}" code_if_empty="no_path">
            <PlanRoute location="{location}" goal="{goal}" route="{route}"/>
          </TryEachItem>
          <Sleep name="wait for the way to clear" msec="1000"/>
        </TryCatch>
        <Drive location="{location}" route="{route}" arrived="{arrived}"/>
        <Fail _skipIf="arrived" code="path_blocked" message="something that the map lacks is in the way"/>
      </Sequence>
    </RetryOn>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="drive-to">
      <inout_port name="location"/>
      <input_port name="spot">on the map</input_port>
      <input_port name="short_by" type="double" default="0">the arm is to work this far in front of the spot</input_port>
      <input_port name="elsewhere" type="bool" default="false">come from another side</input_port>
    </SubTree>
  </TreeNodesModel>
</root>
