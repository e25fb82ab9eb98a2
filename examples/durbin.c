/* The coefficients phi[0..n-1] of the best predictor, from the autocovariances gamma[0..n]. */
void durbin(int n, const double *gamma, double *phi)
{
    double variance = gamma[0];
    for (int k = 0; k < n; k++) {
        double reflection = gamma[k + 1];
        for (int j = 0; j < k; j++)
            reflection -= phi[j] * gamma[k - j];
        reflection /= variance;
        for (int j = 0, mirror = k - 1; j <= mirror; j++, mirror--) {
            double near = phi[j], far = phi[mirror];
            phi[j] = near - reflection * far;
            phi[mirror] = far - reflection * near;
        }
        phi[k] = reflection;
        variance *= 1 - reflection * reflection;
    }
}
