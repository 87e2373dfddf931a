package pods

// Reason is why a pod stays on its node. Its value is the label of a metric.
type Reason string

// Lasting reasons hold until somebody changes the pod's workload or a setting.
const (
	BelongsToNode  Reason = "belongs_to_node"
	NoController   Reason = "no_controller"
	OtherOwner     Reason = "other_owner"
	OtherScheduler Reason = "other_scheduler"
	Annotated      Reason = "annotated"
	Critical       Reason = "critical"
	DeviceClaims   Reason = "device_claims"
	PodGroup       Reason = "pod_group"
	LocalData      Reason = "local_data"
	LocalVolume    Reason = "local_volume"
	SharedVolume   Reason = "shared_volume"
	UnknownVolume  Reason = "unknown_volume"
	OnlyReplica    Reason = "only_replica"
	StrictBudget   Reason = "strict_budget"
)

// Passing reasons end by themselves.
const (
	RunsToCompletion   Reason = "runs_to_completion"
	Protected          Reason = "protected"
	Terminating        Reason = "terminating"
	NotReady           Reason = "not_ready"
	Young              Reason = "young"
	Resizing           Reason = "resizing"
	RollingOut         Reason = "rolling_out"
	ReplicaUnavailable Reason = "replica_unavailable"
	BudgetSpent        Reason = "budget_spent"
	MoveFailed         Reason = "move_failed"
	Moved              Reason = "moved"
)

var lasting = map[Reason]string{
	BelongsToNode:  "it belongs to its node",
	NoController:   "no controller would replace it",
	OtherOwner:     "its controller's kind is not in ownerKinds",
	OtherScheduler: "its replacement would go to another scheduler",
	Annotated:      "an annotation asks not to evict it",
	Critical:       "it is system-critical",
	DeviceClaims:   "it has device claims",
	PodGroup:       "it is one of a pod group",
	LocalData:      "it has local data",
	LocalVolume:    "its volume is on its node",
	SharedVolume:   "it shares a volume that attaches to one node",
	UnknownVolume:  "its volume is not known",
	OnlyReplica:    "it is its workload's only replica",
	StrictBudget:   "its disruption budget never allows an eviction",
}

var passing = map[Reason]string{
	RunsToCompletion:   "it runs to completion",
	Protected:          "an annotation protects it for a while",
	Terminating:        "it is terminating",
	NotReady:           "it is not ready",
	Young:              "it is younger than minPodAge",
	Resizing:           "it is being resized",
	RollingOut:         "its workload is in mid-rollout",
	ReplicaUnavailable: "another replica is missing or not ready",
	BudgetSpent:        "its disruption budget allows no eviction now",
	MoveFailed:         "a move of its workload has failed",
	Moved:              "it has moved already",
}

// IsLasting reports whether the reason holds until somebody changes something.
func (r Reason) IsLasting() bool { return lasting[r] != "" }

// Text says the reason in a sentence about the pod.
func (r Reason) Text() string { return lasting[r] + passing[r] }

// Verdict says whether a pod may move. The zero Verdict says that it may.
type Verdict struct {
	Reason Reason
	// Detail names the volume, the annotation or the like. It may be empty.
	Detail string
}

// MayMove reports whether there is no reason for the pod to stay.
func (v Verdict) MayMove() bool { return v.Reason == "" }

func (v Verdict) String() string {
	if v.Detail == "" {
		return v.Reason.Text()
	}
	return v.Reason.Text() + " (" + v.Detail + ")"
}
