package bill

import (
	"fmt"
	"math"
	"math/rand/v2"

	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/intstr"
)

// These make a fleet of about 7 nodes of 8 cores at night, and 15 at noon.
const (
	workloadCount = 36
	noonOverNight = 2.5
	// peakSpread is the share of the day within which the workloads peak: four hours.
	peakSpread = 1.0 / 6
)

const appLabel = "app"

// workload is a Deployment whose replicas follow the day, as an HPA would have them.
type workload struct {
	name     string
	requests v1.ResourceList
	// atNight is its least number of replicas. One stays one all day.
	atNight int
	// peak is the moment of the day, from 0 to 1, at which it has the most.
	peak float64
}

// newWorkloads returns made-up workloads, of which a third have one replica.
func newWorkloads(seed uint64) []workload {
	random := rand.New(rand.NewPCG(seed, 0))
	milliCores, mebibytesPerMilliCore := []int64{100, 250, 250, 500, 500, 750, 1000}, []int64{1, 2, 4, 6}
	workloads := make([]workload, workloadCount)
	for i := range workloads {
		cpu := milliCores[random.IntN(len(milliCores))]
		memory := cpu * mebibytesPerMilliCore[random.IntN(len(mebibytesPerMilliCore))] << 20
		w := workload{name: fmt.Sprint("app-", i), atNight: 1, peak: 0.5 + peakSpread*(random.Float64()-0.5)}
		w.requests = v1.ResourceList{
			v1.ResourceCPU:    *resource.NewMilliQuantity(cpu, resource.DecimalSI),
			v1.ResourceMemory: *resource.NewQuantity(memory, resource.BinarySI),
		}
		if i%3 != 0 {
			w.atNight = 2 + random.IntN(4)
		}
		workloads[i] = w
	}
	return workloads
}

// replicas returns how many the workload wants at a moment of the day, from 0 to 1.
func (w workload) replicas(moment float64) int32 {
	if w.atNight == 1 {
		return 1
	}
	height := (1 + math.Cos(2*math.Pi*(moment-w.peak))) / 2
	return int32(math.Round(float64(w.atNight) * (1 + (noonOverNight-1)*height)))
}

func (w workload) selector() *metav1.LabelSelector {
	return &metav1.LabelSelector{MatchLabels: map[string]string{appLabel: w.name}}
}

func (w workload) deployment(scheduler string) *appsv1.Deployment {
	container := v1.Container{Name: "app", Image: "app", Resources: v1.ResourceRequirements{Requests: w.requests}}
	return &appsv1.Deployment{
		ObjectMeta: metav1.ObjectMeta{Name: w.name},
		Spec: appsv1.DeploymentSpec{
			Replicas: new(w.replicas(0)), Selector: w.selector(),
			Template: v1.PodTemplateSpec{
				ObjectMeta: metav1.ObjectMeta{Labels: w.selector().MatchLabels},
				Spec:       v1.PodSpec{SchedulerName: scheduler, Containers: []v1.Container{container}},
			},
		},
	}
}

// budget lets one replica go at a time.
func (w workload) budget() *policyv1.PodDisruptionBudget {
	return &policyv1.PodDisruptionBudget{
		ObjectMeta: metav1.ObjectMeta{Name: w.name},
		Spec:       policyv1.PodDisruptionBudgetSpec{Selector: w.selector(), MaxUnavailable: new(intstr.FromInt32(1))},
	}
}
