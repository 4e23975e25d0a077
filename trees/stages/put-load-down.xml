<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="put-load-down">
  <BehaviorTree ID="put-load-down" _description="Put the load back where it stood, or else wherever there is room, and note where it is.">
    <Sequence>
      <Fallback name="find a safe spot">
        <PlanReturn name="where it stood" grasp="{grasp}" removal="{removal}"
                    placement="{placement}" carry="{carry}" lowering="{lowering}"/>
        <Sequence name="wherever there is room">
          <ListPlaces first="{spare}" last_under="{target}" places="{places}"/>
          <TryEachItem name="away from other things, or else within easy reach" items="apart;middle" item="{packing}">
            <PlanPlacement grasp="{grasp}" to="{places}" upright="true" packing="{packing}" attitude="{attitude}"
                           placement="{placement}" carry="{carry}" lowering="{lowering}"/>
          </TryEachItem>
        </Sequence>
        <PlanReturn name="back the way it came" grasp="{grasp}" removal="{removal}" carried="{followed}"
                    placement="{placement}" carry="{carry}" lowering="{lowering}"/>
      </Fallback>
      <SubTree ID="move-freely" name="carry it there" path="{carry}"/>
      <MoveUntilContact name="set it down" path="{lowering}"/>
      <ReleaseObject grasp="{placement}"/>
      <NoteLoad/>
      <SubTree ID="withdraw-gripper" way_in="{lowering}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="put-load-down">
      <input_port name="grasp"/>
      <input_port name="removal" default="">its way out, if it stood on something</input_port>
      <input_port name="followed" default="">the way since then</input_port>
      <input_port name="target" default="">as it stood</input_port>
      <input_port name="spare" default="aside;tray">other places where it may go</input_port>
      <input_port name="attitude" type="std::string" default="unchanged"/>
    </SubTree>
  </TreeNodesModel>
</root>
